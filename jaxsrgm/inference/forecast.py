import numpy as np
def predict(fits, t, level):
    fits=[f for f in fits if f.status!="failed"]; d=fits[0].data
    g=np.median([f._curves.gain(d.end,t-d.end)[0] for f in fits],axis=0)
    return d.faults+g, d.faults+g/2, d.faults+2*g

"""Fault data, with their dates and their effort."""

from jaxsrgm.data.columns import Floats as Floats
from jaxsrgm.data.faults import FaultData as FaultData

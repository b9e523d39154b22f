"""One file for each way of observing and scoring faults. `base` has the interface; `choice` picks one."""

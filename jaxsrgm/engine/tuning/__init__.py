"""The sizes of arrays and of calls. They change the speed, and not what is computed."""

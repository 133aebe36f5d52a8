"""Gateway placement for the least use of ISLs: Chen, Yang, Guo, Liu and Chen (2022)."""

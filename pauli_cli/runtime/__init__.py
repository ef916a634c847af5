"""What any layer may need of the machine: errors, progress, memory, threads and the kernels."""

"""Life data analysis: what the lengths of past lives say, with no readings.

Plain functions over arrays, with no I/O and numpy alone. `analysis.analyse_lives` runs them all.
"""

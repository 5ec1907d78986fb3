"""Solving checked models, and answering the questions asked of them.

`tasks.py` cuts a plan into batches, `run_task.py` takes each to its runs' outcomes, and `study.py` holds them all.
"""

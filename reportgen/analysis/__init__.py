"""Solving checked models, and answering the questions asked of them.

`tasks.py` cuts a plan into batches, `run_task.py` takes each to its runs' outcomes, `run_study.py` puts the tasks in
turn, and `study.py` holds the outcomes.
"""

"""The search for the global optimum of ML, ULS and GLS from many starts.

Newton's method is too costly to run from every start, so the starts are raced by successive
halving: all take a few cheap steps as one stacked array, the worse ones are dropped, and the rest
go on. Newton's method finishes only the last few.

- ``search.py`` is the entry point, and decides which starts are run and how.
- ``policy.py`` holds the tuned thresholds: when to add starts, how many, and how long they run.
- ``starts.py`` draws the extra starts.
- ``batched_scoring.py`` takes one cheap step, a "round", for all starts at once.
- ``race.py`` alternates rounds with dropping starts.
"""

"""Excerpts: the few of an asset's many records on which its advice rests, so that a post need not read them all.

An excerpt gives exactly the advice and the worklist figures that all the records give. That holds on two conditions:

1. It has every record that those look at (`choosing.py`).
2. The records raised no warning that could reach any further, and each one posted since has followed the last
   (`order.py`).

Where either cannot be shown, all the records are read. Whatever changes them other than a post goes through
`refresh_advice`, which reads them all and makes the excerpt anew.
"""

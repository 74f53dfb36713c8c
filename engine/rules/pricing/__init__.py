"""What a rule costs in the long run, and its best setting. One failure mode is the plainest case of several."""

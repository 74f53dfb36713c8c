"""The wear model: each life's readings follow a curve from its own start to the level at which it fails.

corrections, spikes, signals   readings, freed of load, oil age and spikes, become at most three signals of wear
stretches                      a life's signals so far, as the means of a few stretches of it
way, likelihood                one way of wearing, and the chance of those means given the age of failure
posterior, model               the age of failure given the means, and so the life left
objective, priors, estimation  the parameters of one way, from the lives on record
forms, attributes, fitting     the form of the model
checking, evidence             how far to trust it
policy, simulation            a policy on it, and the lives on which that is priced
projection                     where one unit's readings are heading
"""

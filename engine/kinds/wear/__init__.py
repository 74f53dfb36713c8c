"""The wear model: each life's readings follow a curve from its own start to the level at which it fails.

corrections, spikes, signals   readings are corrected for load, oil age and spikes, and reduced to at most three signals
segments                       a life's signals so far, as their means over a few segments of age
mechanism, likelihood          one wear mechanism, and the likelihood of those means given the age T of wearing out
posterior, model               the posterior of T given the means, and from it the remaining life
objective, priors, estimation  the estimate of one mechanism's parameters from the lives on record
forms, attributes, fitting     the choice of the model's form
checking, evidence             calibration on the lives on record, and the verdict
predictor, backstop            remaining life from a component's records, checked against its stated limits
simulation, monitoring         the sample lives on which a rule, or an inspection interval, is priced
projection, screening          a forecast of one component's readings; whether a fleet is worth fitting
"""

"""The stated limits: well above real use, and refused before any work is done."""

BODY_BYTES = 8 * 2**20
UPLOAD_BYTES = 2**30
NESTING = 32
PAGE_ITEMS = 1_000
BATCH_ITEMS = 1_000
MEASUREMENTS = 500
ATTRIBUTES = 100
NAME_LENGTH = 200
NOTE_LENGTH = 2_000
WAITING_JOBS = 200  # for each fleet
WEBHOOKS = 20  # for each fleet
LARGEST_AGE = 1e15
LARGEST_NUMBER = 1e100
LARGEST_AMOUNT = 1e20  # of a cost or a downtime
VARIANTS = 25  # inspection intervals, or cost ratios, compared in one policy
FORECAST_PERIODS = 120
COVARIATES = 30
BANDS = 256
AGE_RANGES = 20
JOINED_POLICIES = 20

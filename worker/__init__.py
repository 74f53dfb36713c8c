"""The Celery worker: a message names a job, and `wearline.jobs` does the rest."""

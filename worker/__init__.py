"""The Celery door: a message names a job, and `wearline.jobs` does the rest."""

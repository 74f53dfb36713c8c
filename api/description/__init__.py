"""The API's description at /openapi.json: what FastAPI derives, with each route's errors and examples added."""

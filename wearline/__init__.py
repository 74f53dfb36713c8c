"""What the product does, a folder a subject. Functions take a session and never commit."""

VERSION = "0.1.0"

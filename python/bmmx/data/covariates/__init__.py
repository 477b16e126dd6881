"""What is known about the assessors: read, joined by id, or matched to a fit."""

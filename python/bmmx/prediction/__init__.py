"""What a fit says about assessors: new ones' clusters, anyone's full ranking, held-out scores."""

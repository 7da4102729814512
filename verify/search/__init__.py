"""Is this algorithm always right?"""

"""Running an algorithm as a black box, under its first choices, random choices, recorded choices or all choices."""

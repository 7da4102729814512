"""Running an algorithm as a black box, under first, random, recorded or all choices."""

"""What every other package needs: safe writing, time limits, processes, plug-ins and laying out text."""

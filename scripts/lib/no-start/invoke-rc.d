#!/bin/sh
# Stands in for the real program while install-packages runs, so that no service is started.
exit 0

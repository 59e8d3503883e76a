from benchmarks.measure import run_chosen
from benchmarks.profile.real import collections, landmarks, mice, relabelled
from benchmarks.profile.simulated import one_kind, simulations
from benchmarks.profile.speed import speed

run_chosen(collections, mice, relabelled, simulations, one_kind, landmarks, speed)

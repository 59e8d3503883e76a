from benchmarks.measure import run_chosen
from benchmarks.profile.growth import growth
from benchmarks.profile.real import collections, landmarks, mice, mice_views, relabelled
from benchmarks.profile.simulated import one_kind, simulations
from benchmarks.profile.speed import speed

run_chosen(collections, mice, mice_views, relabelled, simulations, one_kind, landmarks, speed, growth)

from dataclasses import replace

from frameden.identify.finding import resolve_noise
from frameden.identify.look import Look


def resolved(observation, noise):
    return resolve_noise(Look(observation), noise)


def changed(noise, **keys):
    return replace(noise, law=noise.law.changed(**keys))

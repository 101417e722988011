"""Which rows make up which series: ids, selections, channels, blocks, tariffs and totals."""

from qiskit_loadforecast.reading.parts._grouping import drop_other_fuels, group_parts
from qiskit_loadforecast.reading.parts._part import Part
from qiskit_loadforecast.reading.parts._sifting import sift
from qiskit_loadforecast.reading.parts._tariffs import find_split

__all__ = ["Part", "drop_other_fuels", "find_split", "group_parts", "sift"]

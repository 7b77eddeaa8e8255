"""Assemble a form many times in which only one or two functions change."""

import numpy as np
from dolfinx import fem

from fenics_asd.common.vectors import Floats


class PackedForm:
    """DOLFINx copies every coefficient to the cells for each assembly, which takes half its time.

    Make this while all the form's coefficients are zero.
    """

    def __init__(self, form: fem.Form, *changing: fem.Function) -> None:
        self._form, self._places = form, []
        for values in (function.x.array for function in changing):
            # Numbered values show where each is copied to.
            values[:] = 1 + np.arange(len(values))
            for key, packed in fem.pack_coefficients(form).items():
                if len(columns := np.flatnonzero(packed.any(axis=0))):
                    span = slice(columns[0], columns[-1] + 1)
                    self._places.append((values, key, span, packed[:, span].astype(np.intp) - 1))
            values[:] = 0
        self.outdate()

    def outdate(self) -> None:
        """Note that another coefficient has changed."""
        self._packed: dict[object, Floats] = {}

    def assemble(self, out: Floats) -> None:
        if self._packed:
            for values, key, span, sources in self._places:
                self._packed[key][:, span] = values.take(sources)
        else:
            self._packed = fem.pack_coefficients(self._form)
        fem.assemble_vector(out, self._form, coeffs=self._packed)

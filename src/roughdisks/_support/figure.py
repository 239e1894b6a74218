"""The figure that every plot returns. Importing this loads matplotlib."""

import io

from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """It shows in a notebook that has never imported pyplot, where a plain figure prints only its name."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()

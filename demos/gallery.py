"""The README's strip, from the results of the demos that it names.

python demos/gallery.py [RESULTS]
"""

import sys
from pathlib import Path

from PIL import Image

import fenics_asd as asd

results = Path(sys.argv[1] if len(sys.argv) > 1 else "results")
path, side = results / "gallery.png", 300
strip = Image.new("RGB", (4 * side + 60, side), "white")
for number, (folder, share, look) in enumerate(
    [
        ("gold_nanoparticle", 1, {"colour": "facet"}),
        ("sintering/isotropic", 0.01, {}),
        ("dewetting/100", 0.25, {"colour": "height", "view": (-58, 42)}),
        ("tomogram/run", 1 / 16, {}),
    ]
):
    run = asd.open_run(results / folder)
    asd.pictures.snapshots(run, path, [share * run.times[-1]], size=side, **look)
    with Image.open(path) as picture:
        # The surface lies above its label and the key, whose height depends on the colours.
        below = 98 if look.get("colour") == "facet" else 104
        left = (picture.width - side) // 2
        panel = picture.crop(
            (max(left, 0), 0, picture.width - max(left, 0), picture.height - below)
        )
    strip.paste(
        panel, (number * (side + 20) + (side - panel.width) // 2, (side - panel.height) // 2)
    )
strip.save(path, optimize=True)
print(path)

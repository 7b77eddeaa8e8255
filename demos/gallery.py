"""The README's strip and its animation, from the results of the demos that it names.

python demos/gallery.py [RESULTS]
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageSequence

import fenics_asd as asd

results = Path(sys.argv[1] if len(sys.argv) > 1 else "results")
path, side, gap = results / "gallery.png", 440, 20
film = {"colour": "orientation", "view": (-58, 50)}
samples = [
    ("gold_nanoparticle", 1, {"colour": "facet"}),
    ("powder/with", 0.01, {"colour": "grain"}),
    ("polycrystalline_film/run", 1 / 15, film),
    ("tomogram/run", 1 / 8, {}),
    ("dendrite/run", 1, {"mirror": True}),
]
strip = Image.new("RGB", (len(samples) * (side + gap) - gap, side), "white")
for number, (folder, share, look) in enumerate(samples):
    run = asd.open_run(results / folder)
    asd.pictures.snapshots(run, path, [share * run.times[-1]], size=side, **look)
    with Image.open(path) as picture:
        # The surface ends at the first blank row, above its label and the key.
        is_inked = (np.asarray(picture) < 255).any(axis=2)
        top = is_inked.any(axis=1).argmax()
        bottom = top + is_inked[top:].any(axis=1).argmin()
        columns = np.flatnonzero(is_inked[top:bottom].any(axis=0))
        panel = picture.crop((columns[0], top, columns[-1] + 1, bottom))
    left = number * (side + gap) + (side - panel.width) // 2
    strip.paste(panel, (left, (side - panel.height) // 2))
strip.save(path, optimize=True)

animation = results / "film.gif"
asd.pictures.animation(results / samples[2][0], animation, size=340, colour="grain", view=(-58, 50))
with Image.open(animation) as whole:  # a README has room for a fifth of the frames
    first, *rest = [page.convert("RGB") for page in ImageSequence.Iterator(whole)][::5]
first.save(animation, save_all=True, append_images=rest, duration=200, loop=0)
print(path, animation)

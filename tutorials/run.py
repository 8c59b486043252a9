"""Execute the tutorials. With --save, store their new output in the notebooks."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

for path in sorted(Path(__file__).parent.glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600, record_timing=False).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # Progress bars and warnings depend on the machine, so they are not stored.
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    if "--save" in sys.argv:
        nbformat.write(notebook, path)
    print(f"{path.name}: ran")

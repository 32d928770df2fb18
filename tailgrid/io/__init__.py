"""Files and frames to labelled arrays.

``tables``, ``edges`` and ``holdings`` each read one kind of file. They open it through ``files``
and parse it with ``text``. Data that are already in memory come in through ``frames``, and
``dimensions`` and ``timeline`` tell which way their rows run and what times they have.
"""

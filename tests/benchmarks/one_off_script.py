"""What a user would write for the beds study: the peer of `reportgen build`."""

import base64
import io
import sys
from pathlib import Path

import jinja2
import matplotlib
import numpy as np
import pandas as pd
from matplotlib import pyplot
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

matplotlib.use("Agg")
out, ks, ki = Path(sys.argv[1]), 1.0, 0.5
times = np.linspace(0, 10, 201)
solved = solve_ivp(
    lambda t, y: [-ks * y[0], ks * y[0] - ki * y[1], ki * y[1]],
    (0, 10),
    [1000, 0, 0],
    rtol=1e-8,
    atol=1e-8,
    dense_output=True,
)
table = pd.DataFrame(solved.sol(times).T, pd.Index(times, name="t"), ["healthy", "infected", "recovered"])
peak = minimize_scalar(lambda t: -solved.sol(t)[1], bounds=(0, 10), method="bounded")

with pd.ExcelWriter(out / "beds.xlsx", engine="xlsxwriter") as writer:
    table.to_excel(writer, sheet_name="Table")
    chart = writer.book.add_chart({"type": "scatter", "subtype": "straight"})
    for column in (1, 2, 3):
        chart.add_series({"categories": ["Table", 1, 0, 201, 0], "values": ["Table", 1, column, 201, column]})
    writer.sheets["Table"].insert_chart("F2", chart)

figure, axes = pyplot.subplots()
axes.plot(times, table, label=table.columns)
axes.set(xlabel="months", ylabel="thousand people")
axes.legend()
picture = io.BytesIO()
figure.savefig(picture)
page = jinja2.Template('<h1>Peak: {{ beds }}</h1><img src="data:image/png;base64,{{ picture }}">')
(out / "beds.html").write_text(page.render(beds=-peak.fun, picture=base64.b64encode(picture.getvalue()).decode()))
print(f"Peak demand: {-peak.fun:.0f} thousand beds, at month {peak.x:.2f}")

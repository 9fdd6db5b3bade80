"""The plain script that the working loop is measured against. It redoes everything."""

import sys

import pandas as pd
import pyfixest as pf

path, variants = sys.argv[1], int(sys.argv[2])
data = pd.read_csv(path)
for name in ("y", "q", "cf"):
    data[name] = data[name].clip(*data[name].quantile([0.01, 0.99]))
fits = [
    pf.feols(f"y ~ q + cf + x{number} | firm + year", data, vcov={"CRV1": "firm"})
    for number in range(variants)
]
pf.etable(fits, type="tex", file_name=f"{path}.tex")
pd.concat([fit.coef() for fit in fits]).to_csv(f"{path}.slopes", index=False, header=False)

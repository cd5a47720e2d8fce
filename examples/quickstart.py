"""Fit real accelerated test data by maximum likelihood and by NUTS, and compare the answers."""

import bayes_alt as alt

data = alt.datasets.motorettes()
model = alt.Model(alt.Weibull(), alt.Arrhenius("temp_C", use=130, unit="C"))
print("Motor insulation tested at 150 to 220 C (Nelson and Hahn). How long will it last at 130 C?")

mle = alt.fit(model, data, method="mle")
print(f"\n{mle}\n\nSampling the posterior. The first run compiles the model.")
post = alt.fit(model, data, method="nuts", random_seed=1)
print(f"\n{post}")

table = alt.compare_intervals(mle, post, quantiles=[0.1])
print("\n95% intervals side by side. B10 is the time, in hours at 130 C, by which 10% fail.\n")
print(table.to_string(float_format=lambda x: f"{x:,.0f}" if x > 100 else f"{x:.3f}"))

"""The table of examples/flights/job.yaml, worked out with pyarrow alone."""

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet


def airport_days(data):
    flights = pyarrow.parquet.read_table(f"{data}/flights-3m.parquet")
    airports = pyarrow.csv.read_csv(f"{data}/airports.csv").select(["iata", "city", "state"])
    each = {
        "day": flights["date"].cast(pa.date32()),
        "airport": flights["origin"].cast(pa.string()),
        "late": pc.greater(flights["delay"], 15).fill_null(False).cast(pa.int64()),
        "delay": flights["delay"],
        "distance": flights["distance"],
    }
    totals = [([], "count_all"), ("late", "sum"), ("delay", "sum"), ("distance", "sum")]
    days = pa.table(each).group_by(["day", "airport"]).aggregate(totals).join(airports, "airport", "iata")
    return days.select(["day", "airport", "city", "state", "count_all", "late_sum", "delay_sum", "distance_sum"])

"""Symbolicates the exceptions in a Parquet archive of logs.

    spark-submit spark.py ARCHIVE OUTPUT STORE

ARCHIVE has the columns `release` and `exception`. STORE is a bucket's URL, or a folder that every
executor can read. Each executor needs the ilsym package.
"""

import sys

import ilsym
import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql.pandas.functions import pandas_udf


def main(archive: str, output: str, store: str) -> None:
    # Spark sends this to the executors as a pickle, which holds only its settings.
    symbolicator = ilsym.Symbolicator(store=store)

    def symbolicate(releases: pd.Series, exceptions: pd.Series) -> pd.Series:
        texts = exceptions.copy()
        for release, logs in exceptions.dropna().groupby(releases):
            try:
                results = symbolicator.symbolicate_many(logs, release=str(release))
                texts.loc[logs.index] = [result.text for result in results]
            except ilsym.Error as error:
                print(f"{len(logs)} rows stay as they were: {error}", file=sys.stderr)
        return texts

    table = SparkSession.builder.getOrCreate().read.parquet(archive)
    # PySpark's own stubs lack this documented form of the call.
    udf = pandas_udf(symbolicate, "string")  # type: ignore[call-overload]
    table.withColumn("exception", udf("release", "exception")).write.parquet(output)


if __name__ == "__main__":
    main(*sys.argv[1:])

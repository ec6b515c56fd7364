"""Fits and runs MLlib pipelines. It reads questions from a JSON file, and writes each answer to a file of its own."""

import json
import os
import sys
from pathlib import Path

from py4j.protocol import Py4JJavaError
from pyspark.errors.exceptions.captured import CapturedException
from pyspark.ml import feature
from pyspark.ml.functions import array_to_vector, vector_to_array
from pyspark.ml.linalg import DenseVector, SparseVector, VectorUDT
from pyspark.sql import SparkSession
from pyspark.sql.functions import array, col, when

# Only an error from the JVM counts as a refusal, so that a mistake in this script cannot pass for one.
REFUSALS = (Py4JJavaError, CapturedException)

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
settings = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.log.level": "OFF",
    "spark.python.sql.dataFrameDebugging.enabled": "false",
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.artifact.isolation.enabled": "false",
    "spark.sql.shuffle.partitions": "1",
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.codegen.factoryMode": "NO_CODEGEN",
}
spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()


def fills(model, frame):
    """The imputer keeps doubles, and casts them to the column's type when it fills."""
    casts = [col(name).cast(frame.schema[name].dataType) for name in model.surrogateDF.columns]
    return [{"fill": fill} for fill in model.surrogateDF.select(casts).collect()[0]]


def splits(model, _):
    columns = model.getSplitsArray() if model.isSet("inputCols") else [model.getSplits()]
    return [{"splits": edges} for edges in columns]


# What a model learned for each of its outputs, under the names that fitted.json uses.
LEARNED = {
    "StringIndexer": lambda model, _: [{"labels": list(labels)} for labels in model.labelsArray],
    "OneHotEncoder": lambda model, _: [{"categories": size} for size in model.categorySizes],
    "StandardScaler": lambda model, _: [{"mean": list(model.mean), "std": list(model.std)}],
    "MinMaxScaler": lambda model, _: [{"min": list(model.originalMin), "max": list(model.originalMax)}],
    "RobustScaler": lambda model, _: [{"median": list(model.median), "range": list(model.range)}],
    "Imputer": fills,
    "QuantileDiscretizer": splits,
}


def decode(value):
    if isinstance(value, list):
        return [decode(item) for item in value]
    return float(value["float"]) if isinstance(value, dict) else value


def encode(value):
    """Numbers travel as text, since JSON has no NaN and JavaScript would round a large integer."""
    if isinstance(value, SparseVector):
        return encode({"size": value.size, "indices": value.indices.tolist(), "values": value.values.tolist()})
    if isinstance(value, list | DenseVector):
        return [encode(item) for item in value]
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, float):
        return {"float": json.dumps(value)}
    return {"integer": str(value)} if isinstance(value, int) else value


def frame_of(question, rows):
    """A table of literals, which Spark reads with no Python worker. An array becomes a vector."""
    frame = spark.sql(f"SELECT * FROM VALUES {', '.join(rows)} AS t({', '.join(question['columns'])})")
    for name in question["arrays"]:
        frame = frame.withColumn(name, when(col(name).isNotNull(), array_to_vector(name)))
    return frame


def vector_input(stage, frame):
    """A scaler takes only vectors, so a number becomes a vector of one slot. Also returns whether that was needed."""
    name = stage["parameters"].get("inputCol")
    if not stage["name"].endswith("Scaler") or isinstance(frame.schema[name].dataType, VectorUDT):
        return frame, False
    return frame.withColumn(name, when(col(name).isNotNull(), array_to_vector(array(col(name).cast("double"))))), True


def transform(stage, model, frame):
    frame, wrapped = vector_input(stage, frame)
    frame = model.transform(frame)
    output = stage["outputs"][0]
    return frame.withColumn(output, vector_to_array(output)[0]) if wrapped else frame


def fit(question):
    frame = frame_of(question, question["train"])
    models, learned = [], {}
    for stage in question["stages"]:
        model = getattr(feature, stage["name"])(**{key: decode(value) for key, value in stage["parameters"].items()})
        if hasattr(model, "fit"):
            model = model.fit(vector_input(stage, frame)[0])
        if stage["name"] in LEARNED:
            learned.update(zip(stage["outputs"], LEARNED[stage["name"]](model, frame), strict=True))
        frame = transform(stage, model, frame)
        models.append(model)
    return models, learned


def outputs_of(question, models, rows):
    frame = frame_of(question, rows)
    for stage, model in zip(question["stages"], models, strict=True):
        frame = transform(stage, model, frame)
    return {row[0]: list(row[1:]) for row in frame.select("id", *question["outputs"]).collect()}


def answer(question):
    if not all(hasattr(feature, stage["name"]) for stage in question["stages"]):
        return {"fit": "no such stage"}
    try:
        models, learned = fit(question)
    except REFUSALS as error:
        return {"fit": "refused", "reasons": [str(error)[:400]]}
    rows, reasons = question["later"], []
    try:
        found = outputs_of(question, models, rows)
    except REFUSALS:
        # One bad row fails them all, so each is tried alone.
        found = {}
        for place, row in enumerate(rows):
            try:
                found.update(outputs_of(question, models, [row]))
            except REFUSALS as error:
                found[place] = "refused"
                reasons.append(str(error)[:400])
    results = [found.get(place, "skipped") for place in range(len(rows))]
    return {"fit": "fitted", "learned": learned, "rows": results, "reasons": reasons}


for path, question in json.loads(Path(sys.argv[1]).read_text()).items():
    partial = Path(f"{path}.partial")
    partial.write_text(json.dumps(encode(answer(question))))
    partial.replace(path)
spark.stop()

"""Prints each argument of Feast's that Hindcast's method of the same name lacks, or has in another place."""

import inspect

import feast
from feast.infra.offline_stores.offline_store import RetrievalJob
from feast.online_response import OnlineResponse

import hindcast

STORE_METHODS = """__init__ get_historical_features get_online_features get_feature_service push write_to_online_store
    write_to_offline_store materialize materialize_incremental"""

for theirs, ours, methods in [
    (feast.FeatureStore, hindcast.FeatureStore, STORE_METHODS),
    (RetrievalJob, hindcast.RetrievalJob, "to_df to_arrow"),
    (OnlineResponse, hindcast.OnlineResponse, "to_dict to_df to_arrow"),
]:
    for method in methods.split():
        expected, actual = (list(inspect.signature(getattr(owner, method)).parameters) for owner in (theirs, ours))
        print(method, "same" if actual[: len(expected)] == expected else f"takes {actual}, and Feast's {expected}")

import pickle

import pandas

from bayes_srgm.runtime.lazy import pd


def test_a_deferred_module_stands_for_the_real_one_even_in_a_pickle():
    assert pd.DataFrame is pandas.DataFrame
    assert pickle.loads(pickle.dumps(pd)) is pandas

import { pythonWith } from '../support/python.js';

export const SPARK = 'pyspark==4.1.4';

/** MLlib needs NumPy. */
export const SPARK_PACKAGES = [SPARK, 'numpy==2.4.6'];

/** An interpreter that has PySpark, which needs Java 17. */
export const pythonWithSpark = () => pythonWith(SPARK_PACKAGES);

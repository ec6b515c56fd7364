import type { Case } from '../case.js';
import { raceLabels } from '../retrieval.js';

export default ((bench) => raceLabels(bench, {}, '', { speedup: 1.4, gigabytes: 1 }, { speedup: 0.8 })) satisfies Case;

import type { Static } from '@sinclair/typebox';
import {
  base64,
  duration,
  flag,
  float,
  many,
  maybe,
  member,
  message,
  messageMap,
  one,
  text,
  textMap,
  texts,
  whole,
} from '../protobuf-shape.js';

// The parts of Feast's registry that the importer reads, with their field numbers as of Feast 0.68. The names are those
// that `feast registry-dump` prints.

/** A message of which only the presence matters. */
const Present = message({});

const Field = message({
  name: text(1),
  valueType: member(2),
  tags: textMap(3),
  description: text(4),
  vectorIndex: flag(5),
});

const WarehouseTable = message({ table: text(1) });

const sourceFields = {
  name: text(20),
  project: text(21),
  description: text(23),
  tags: textMap(24),
  owner: text(25),
  fieldMapping: textMap(2),
  timestampField: text(3),
  datePartitionColumn: text(4),
  createdTimestampColumn: text(5),
  dataSourceClassType: text(17),
  connectionRef: maybe(29, Present),
  fileOptions: maybe(
    11,
    message({
      fileFormat: one(1, message({ deltaFormat: maybe(2, Present) })),
      uri: text(2),
      s3EndpointOverride: text(3),
    }),
  ),
  sparkOptions: maybe(
    27,
    message({
      table: text(1),
      path: text(3),
      fileFormat: text(4),
      tableFormat: maybe(6, message({ icebergFormat: maybe(1, Present), deltaFormat: maybe(2, Present) })),
    }),
  ),
  kafkaOptions: maybe(
    13,
    message({
      kafkaBootstrapServers: text(1),
      topic: text(2),
      messageFormat: one(3, message({ jsonFormat: maybe(3, Present) })),
      watermarkDelayThreshold: duration(4),
    }),
  ),
  customOptions: maybe(16, message({ configuration: base64(1) })),
  requestDataOptions: maybe(18, message({ schema: many(3, Field) })),
  pushOptions: maybe(22, Present),
  kinesisOptions: maybe(14, Present),
  bigqueryOptions: maybe(12, WarehouseTable),
  redshiftOptions: maybe(15, WarehouseTable),
  snowflakeOptions: maybe(19, WarehouseTable),
  trinoOptions: maybe(30, WarehouseTable),
  athenaOptions: maybe(35, WarehouseTable),
  type: member(1),
};

const Source = message({ ...sourceFields, batchSource: maybe(26, message(sourceFields)) });

const PythonFunction = message({ name: text(1), bodyText: text(3) });

const Transformation = message({
  userDefinedFunction: maybe(1, PythonFunction),
  substraitTransformation: maybe(2, Present),
});

const Named = message({ name: text(1), project: text(2) });

const Entity = message({
  name: text(1),
  project: text(9),
  valueType: member(2),
  description: text(3),
  joinKey: text(4),
  tags: textMap(8),
  owner: text(10),
});

const viewFields = { ...Named.properties, entities: texts(3), features: many(4, Field) };

const FeatureView = message({
  ...viewFields,
  tags: textMap(5),
  ttl: duration(6),
  batchSource: maybe(7, Source),
  online: flag(8),
  streamSource: maybe(9, Source),
  description: text(10),
  owner: text(11),
  entityColumns: many(12, Field),
  offline: flag(13),
  sourceViews: many(14, Named),
  featureTransformation: maybe(15, Transformation),
  mode: text(16),
  enableValidation: flag(17),
  org: text(19),
  disabled: flag(20),
});

const Aggregation = message({ column: text(1), function: text(2), timeWindow: duration(3), name: text(5) });

const StreamView = message({
  ...viewFields,
  entityColumns: many(5, Field),
  description: text(6),
  tags: textMap(7),
  owner: text(8),
  ttl: duration(9),
  batchSource: maybe(10, Source),
  streamSource: maybe(11, Source),
  online: flag(12),
  userDefinedFunction: maybe(13, PythonFunction),
  aggregations: many(15, Aggregation),
  timestampField: text(16),
  featureTransformation: maybe(17, Transformation),
  enableTiling: flag(18),
  enableValidation: flag(20),
  org: text(22),
  disabled: flag(23),
});

const LabelView = message({
  ...viewFields,
  tags: textMap(5),
  ttl: duration(6),
  source: maybe(7, Source),
  online: flag(8),
  description: text(9),
  owner: text(10),
  entityColumns: many(11, Field),
  conflictPolicy: member(13),
});

const Projection = message({
  featureViewName: text(1),
  featureColumns: many(2, Field),
  featureViewNameAlias: text(3),
  joinKeyMap: textMap(4),
  versionTag: whole(10, -1),
});

const OnDemandSource = message({
  featureView: maybe(1, message({ spec: one(1, FeatureView) })),
  requestDataSource: maybe(2, Source),
  featureViewProjection: maybe(3, Projection),
});

const OnDemandView = message({
  ...Named.properties,
  features: many(3, Field),
  sources: messageMap(4, OnDemandSource),
  userDefinedFunction: maybe(5, PythonFunction),
  featureTransformation: maybe(10, Transformation),
  description: text(6),
  tags: textMap(7),
  owner: text(8),
  writeToOnlineStore: flag(12),
  aggregations: many(16, Aggregation),
});

const Service = message({
  ...Named.properties,
  features: many(3, Projection),
  tags: textMap(4),
  description: text(5),
  owner: text(6),
  loggingConfig: maybe(7, message({ sampleRate: float(1) })),
  precomputeOnline: flag(8),
});

export const RegistryShape = message({
  entities: many(1, message({ spec: one(1, Entity) })),
  featureTables: many(2, message({ spec: one(1, message({ name: text(1), project: text(9) })) })),
  featureViews: many(6, message({ spec: one(1, FeatureView) })),
  featureServices: many(7, message({ spec: one(1, Service) })),
  onDemandFeatureViews: many(8, message({ spec: one(1, OnDemandView) })),
  savedDatasets: many(11, message({ spec: one(1, Named) })),
  dataSources: many(12, Source),
  validationReferences: many(13, message({ name: text(1), project: text(3) })),
  streamFeatureViews: many(14, message({ spec: one(1, StreamView) })),
  permissions: many(16, message({ spec: one(1, Named) })),
  labelViews: many(19, message({ spec: one(1, LabelView) })),
});

/** The registry's other fields, by number and by name. They hold Feast's own bookkeeping and no definitions. */
export const BOOKKEEPING: readonly (number | string)[] = [
  ...[3, 4, 5, 10, 15, 17, 18],
  ...['project', 'projects', 'projectMetadata', 'infra', 'featureViewVersionHistory'],
];

export type Registry = Static<typeof RegistryShape>;
export type FeastField = Static<typeof Field>;
export type FeastSource = Static<typeof Source>;
export type FeastEntity = Static<typeof Entity>;
export type FeastAggregation = Static<typeof Aggregation>;
export type FeastProjection = Static<typeof Projection>;
export type FeastOnDemandView = Static<typeof OnDemandView>;
export type FeastService = Static<typeof Service>;

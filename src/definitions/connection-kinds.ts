import { type Static, Type } from '@sinclair/typebox';
import { oneOf, shortOrLong, strict } from '../shared/schema-parts.js';

const optional = (description: string) => Type.Optional(Type.String({ description }));

const KafkaTls = strict({
  ca: optional("A PEM file of the authorities to trust. Default: Node's own."),
  cert: optional("A PEM file of this client's certificate."),
  key: optional('A PEM file of its private key.'),
  passphrase: optional('For an encrypted key. Best read from the environment.'),
});

const KafkaSasl = strict({
  mechanism: oneOf(['plain', 'scram-sha-256', 'scram-sha-512']),
  username: Type.String(),
  password: Type.String({ description: 'Best read from the environment.' }),
});

/** The settings of each kind of connection, by its key under `connections.NAME`. */
const CONNECTION_KINDS = {
  s3: strict(
    {
      endpoint: optional('The URL of an S3-compatible store. Default: AWS_ENDPOINT_URL, or else Amazon S3.'),
      region: optional('Default: AWS_REGION, or else us-east-1.'),
      access_key_id: optional('Default: the usual AWS variables and files.'),
      secret_access_key: optional('Best read from the environment.'),
      session_token: optional('For temporary keys.'),
      credentials: optional(
        'In place of keys: "anonymous" for a public bucket, or "instance" for the role of the machine.',
      ),
    },
    'Amazon S3, or any store that is compatible with it.',
  ),
  postgres: Type.String({ description: 'A URL: postgres://user:password@host:5432/database' }),
  mysql: Type.String({ description: 'A URL: mysql://user:password@host:3306/database' }),
  kafka: strict(
    {
      brokers: Type.String({ minLength: 1, description: 'host:port, or several with commas between them.' }),
      tls: Type.Optional(shortOrLong(Type.Boolean(), KafkaTls, 'true, or the files to use. Default: false.')),
      sasl: Type.Optional(KafkaSasl),
      group_prefix: optional("How the names of Hindcast's consumer groups start. Default: hindcast."),
    },
    'A Kafka cluster, for streams.',
  ),
};

export type ConnectionKindName = keyof typeof CONNECTION_KINDS;

export type ConnectionSettings = { [K in ConnectionKindName]: Static<(typeof CONNECTION_KINDS)[K]> };

/** One entry of `connections`. It has exactly one key, which is its kind. */
export const ConnectionSchema = Type.Partial(strict(CONNECTION_KINDS));

const isKindName = (key: string): key is ConnectionKindName => Object.hasOwn(CONNECTION_KINDS, key);

export const CONNECTION_KIND_NAMES = Object.keys(CONNECTION_KINDS).filter(isKindName);

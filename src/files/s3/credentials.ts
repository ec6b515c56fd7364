import type { S3ClientConfig } from '@aws-sdk/client-s3';
import {
  createCredentialChain,
  fromContainerMetadata,
  fromEnv,
  fromHttp,
  fromIni,
  fromInstanceMetadata,
  fromTokenFile,
} from '@aws-sdk/credential-providers';
import { parseKnownFiles } from '@smithy/core/config';
import type { ConnectionSettings } from '../../definitions/connection-kinds.js';
import { HindcastError } from '../../shared/errors.js';
import { rememberSecret } from '../../shared/secrets.js';
import { quote } from '../../shared/wording.js';

// The SDK's default chain ends by asking the cloud's metadata address, so it is never used.

type Provider = ReturnType<typeof fromEnv>;

const INSTANCE_ADVICE = 'For the role of this machine or container, set "credentials: instance" on a connection.';

/** Refuses an AWS profile that takes its keys from the metadata address, itself or through its `source_profile`. */
async function checkProfile(): Promise<void> {
  const profiles = await parseKnownFiles({});
  const seen = new Set<string>();
  for (
    let name = process.env.AWS_PROFILE || 'default';
    !seen.has(name);
    name = profiles[name]?.source_profile ?? name
  ) {
    seen.add(name);
    if ((profiles[name]?.credential_source ?? 'Environment') === 'Environment') continue;
    throw new HindcastError(
      `the AWS profile ${quote(name)} asks the metadata address for its keys. ${INSTANCE_ADVICE}`,
    );
  }
}

function usualCredentials(clientConfig: { region: string; defaultsMode: 'standard' }, instance: boolean): Provider {
  const { env } = process;
  const inContainer = env.AWS_CONTAINER_CREDENTIALS_FULL_URI || env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI;
  const machine = inContainer ? [fromHttp(), fromContainerMetadata()] : [fromInstanceMetadata()];
  const mayAsk = instance && (inContainer || env.AWS_EC2_METADATA_DISABLED !== 'true');
  const profile: Provider = async () => {
    if (!instance) await checkProfile();
    return fromIni({ clientConfig })();
  };
  const none: Provider = async () => {
    const advice = instance ? 'This machine has no role, or AWS_EC2_METADATA_DISABLED is set.' : INSTANCE_ADVICE;
    throw new HindcastError(
      `no keys were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE. ${advice}`,
    );
  };
  const providers = [fromEnv(), profile, fromTokenFile({ clientConfig }), ...(mayAsk ? machine : []), none];
  return async () => {
    const found = await createCredentialChain(...providers)();
    for (const secret of [found.accessKeyId, found.secretAccessKey, found.sessionToken ?? '']) rememberSecret(secret);
    return found;
  };
}

/** The settings of a client that decide how it signs its requests. */
export function signingOf(settings: ConnectionSettings['s3'], region: string): S3ClientConfig {
  const { access_key_id: accessKeyId, secret_access_key: secretAccessKey, credentials } = settings;
  if (credentials && credentials !== 'anonymous' && credentials !== 'instance') {
    throw new HindcastError('its "credentials" must be "anonymous" or "instance".');
  }
  if (accessKeyId || secretAccessKey) {
    if (!accessKeyId || !secretAccessKey || credentials) {
      throw new HindcastError('give it both "access_key_id" and "secret_access_key", or else "credentials".');
    }
    return { credentials: { accessKeyId, secretAccessKey, sessionToken: settings.session_token || undefined } };
  }
  if (credentials === 'anonymous') {
    return { credentials: { accessKeyId: '', secretAccessKey: '' }, signer: { sign: async (request) => request } };
  }
  return { credentials: usualCredentials({ region, defaultsMode: 'standard' }, credentials === 'instance') };
}

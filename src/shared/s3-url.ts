import { HindcastError } from './errors.js';
import { quote } from './wording.js';

/** Hadoop and Spark write `s3a://` and `s3n://` for the same objects. */
const S3_URL = /^s3[an]?:\/\/([^/]*)\/?(.*)$/s;

export const isS3Url = (location: string): boolean => S3_URL.test(location);

/** What comes before `://`. Undefined for a path. */
export const schemeOf = (location: string): string | undefined => /^([a-z][a-z\d+]*):\/\//i.exec(location)?.[1];

/** What is wrong with the bucket of an S3 URL, if anything. The text never repeats keys that were put there. */
export function bucketFault(url: string): string | undefined {
  const bucket = S3_URL.exec(url)?.[1] ?? '';
  if (/^[\w.-]+$/.test(bucket)) return undefined;
  return /[:@]/.test(bucket)
    ? 'an S3 URL holds no keys and no port. Write it as s3://bucket/path, and put those in a connection.'
    : `${quote(url)} names no bucket. Write it as s3://bucket/path.`;
}

/** The key is taken as it is written, with no percent-decoding, as the AWS command line takes it. */
export function parseS3Url(url: string): { bucket: string; key: string } {
  const fault = bucketFault(url);
  if (fault) throw new HindcastError(fault);
  const [, bucket = '', key = ''] = S3_URL.exec(url) ?? [];
  return { bucket, key };
}

"""An access key, whose secret only the right sealing key can read back from the database."""

from dataclasses import dataclass
from typing import Any, Self

from huaweicloudsdkcore.auth.credentials import GlobalCredentials  # type: ignore[import-untyped]
from huaweicloudsdkiam import v3 as iam  # type: ignore[import-untyped]

from harness import Client


@dataclass(frozen=True)
class AccessKey:
    access: str
    secret: str
    account_id: str
    security_token: str | None = None

    @classmethod
    def create(cls, owner: Client) -> Self:
        body = {"credential": {"user_id": owner.user_id}}
        reply = owner.call("POST", "/v3.0/OS-CREDENTIAL/credentials", body).expect(201)
        key = reply.json["credential"]
        return cls(key["access"], key["secret"], owner.account_id)

    def read_description(self, url: str, user_id: str) -> str:
        """Reads a user with a request that Huawei's SDK signs."""
        request = iam.ShowUserRequest(user_id=user_id)
        return str(self._sdk(url).show_user(request).user.description)

    def get_temporary(self, url: str) -> Self:
        auth = iam.TokenAuth(iam.TokenAuthIdentity(["token"]))
        body = iam.CreateTemporaryAccessKeyByTokenRequestBody(auth)
        request = iam.CreateTemporaryAccessKeyByTokenRequest(body)
        key = self._sdk(url).create_temporary_access_key_by_token(request).credential
        return type(self)(key.access, key.secret, self.account_id, key.securitytoken)

    def _sdk(self, url: str) -> Any:
        credentials = GlobalCredentials(self.access, self.secret, self.account_id)
        if self.security_token:
            credentials = credentials.with_security_token(self.security_token)
        # Without both endpoints, the SDK would ask the public cloud.
        builder = iam.IamClient.new_builder().with_credentials(credentials.with_iam_endpoint(url))
        return builder.with_endpoints([url]).build()

"""An access key, whose secret only the right sealing key can read back from the database."""

from dataclasses import dataclass
from typing import Self

from huaweicloudsdkcore.auth.credentials import GlobalCredentials  # type: ignore[import-untyped]
from huaweicloudsdkiam.v3 import IamClient, ShowUserRequest  # type: ignore[import-untyped]

from harness import Client


@dataclass(frozen=True)
class AccessKey:
    access: str
    secret: str
    account_id: str

    @classmethod
    def create(cls, owner: Client) -> Self:
        body = {"credential": {"user_id": owner.user_id}}
        reply = owner.call("POST", "/v3.0/OS-CREDENTIAL/credentials", body).expect(201)
        key = reply.json["credential"]
        return cls(key["access"], key["secret"], owner.account_id)

    def read_description(self, url: str, user_id: str) -> str:
        """Reads a user with a request that Huawei's SDK signs."""
        # Without both endpoints, the SDK would ask the public cloud.
        credentials = GlobalCredentials(self.access, self.secret, self.account_id)
        builder = IamClient.new_builder().with_credentials(credentials.with_iam_endpoint(url))
        client = builder.with_endpoints([url]).build()
        return str(client.show_user(ShowUserRequest(user_id=user_id)).user.description)

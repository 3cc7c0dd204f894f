"""The public files that the data sets are made from. docs/data.md gives their credits and licences."""

from sources import Package, Source

GBM_GENES = Source(
    repository="crj32/M3C",
    commit="7cfb8dda7d96fdda7bd39bf612c7003c8db3d566",
    path="data/mydata.rda",
    sha256="55b214ab8d26e448df3bcaad32ef7b6b34a1fe568c14b46e19173a53669f37a5",
)
GBM_MIRNA_SCFA = Source(
    repository="duct317/SCFA",
    commit="25ab0ae4db456675cf3b25426a6655ce91b7d401",
    path="data/GBM.rda",
    sha256="47325330c1668fa1c0322f278b70f97fba9fe36183821e95831f4ac05f8adc1f",
)
GBM_MIRNA_SURE = Source(
    repository="Aparajita-K/SURE",
    commit="6e99a388175367c402842bae268c35cb4eb1d9c4",
    path="DataSets/GBM/miRNA",
    sha256="a0af51dbf533f24f990e26e5c0faedd2107d42a4de7c98cb8925b3df68f9498e",
)
GBM_MIRNA_Z_SCORES = Source(
    repository="kyzlj/snfpy",
    commit="068a39e5c089ff1ccb5d6d6d79301502c30bcc0c",
    path="snf/tests/data/GBM/GLIO_Mirna_Expression.csv",
    sha256="ee75da42f9ca06aa72c90c94321c16150d4b37aca8748e5915f79ba4e296c46a",
)
YEAST = Source(
    repository="cran/spls",
    commit="e3a2ab62ead4c84f78baf81bd3ecda4e70316961",
    path="data/yeast.RData",
    sha256="105a994fe20721529608eb1fdc1170f57f7930b734e07e97a889d8aa4568fbc4",
)
SP500 = Source(
    repository="cran/huge",
    commit="a8e1b05cb2ce22eb01211ed0b7897816136716d2",
    path="data/stockdata.rda",
    sha256="e38106c30660cc759e2ad199be0d618cd035bbbd40d7236e93cdc7c5931107d6",
)
ARABIDOPSIS = Source(
    repository="cran/qtl",
    commit="c982f023bc45d11c51a7261307d023f0e1613bcb",
    path="data/multitrait.RData",
    sha256="87be56a77a5a146bbf6afb2648747a0b53e2fdde6d30e7ac2cde30d054aa93ae",
)
BLOOM_GENOTYPES = Source(
    repository="Arcadia-Science/2025-g-p-atlas",
    commit="2317fe6b887e7642b176f4fbcdd739145c027ba2",
    path="data/yeast_data/orig_data/BYxRM_GenoData.txt.gz",
    sha256="0925daa1f071da707b7b9abefeea9488d57e515a1e6e1d4801bf76d574562204",
)
BLOOM_TRAITS = Source(
    repository="Arcadia-Science/2025-g-p-atlas",
    commit="2317fe6b887e7642b176f4fbcdd739145c027ba2",
    path="data/yeast_data/orig_data/BYxRM_PhenoData.txt.gz",
    sha256="d73b630b0d6b13d5b1209d1d2ea0354c6ec4434aa4d48ffe176a9981159180b6",
)
BLOOM_LOCI = Source(
    repository="Arcadia-Science/2025-g-p-atlas",
    commit="2317fe6b887e7642b176f4fbcdd739145c027ba2",
    path="results/yeast_data/41586_2013_BFnature11867_MOESM88_ESM_yeat_linkage_data.csv",
    sha256="3d28f7aff73c9df9222a5728bc02b03464aed26539c2941157dc45548d49bf8e",
)
BREAST = Source(
    repository="cran/mixOmics",
    commit="afb4ed352bd4e2e2ce8c072793e7de9943cda67f",
    path="data/breast.TCGA.rda",
    sha256="0812db063ceee018470b59249a27289e8231909b9ec858c9b3e8fc9ead67af48",
)
BREM = Source(
    repository="StoreyLab/trigger",
    commit="2cfedc02d6dcc526633dcf14f73bdfc0016513b3",
    path="data/yeast.rda",
    sha256="5991586650ecaa1109604187f3b028baae4bb604e35c1570c1752704ef20d0eb",
)
GDSC = Source(
    repository="cran/BayesSUR",
    commit="ee7e109f54c1b28da05ae021509cb4c3721eb1c0",
    path="data/exampleGDSC.rda",
    sha256="df581a36214c5efb8978b02b6f95a50aa86f15317544b0a44da6dd329cbec536",
)
GEUVADIS = Package(
    name="qtltools-example",
    version="1.3.1+dfsg-4",
    pool="pool/main/q/qtltools",
    sha256="0db95942809612734a1b7ead3c429653c94f5d3eff7103409163567d9f75bac4",
)
MICE = Source(
    repository="cran/BGLR",
    commit="0b9951a1560a6055503acf525b9650e89105f3e1",
    path="data/mice.RData",
    sha256="5aec95f7736460cbc98f90fbf02dc12693786d24353bea054768c0da8ae9e3a5",
)
NUTRIMOUSE = Source(
    repository="cran/mixOmics",
    commit="afb4ed352bd4e2e2ce8c072793e7de9943cda67f",
    path="data/nutrimouse.rda",
    sha256="3c6212f3f13feb88e3ff8e48c855a284d496cf60ca1b53c7e5913978bf8261fc",
)
OES10 = Source(
    repository="tsoumakas/mulan",
    commit="43f6389095ad71984264db4387a8074b22bc7d4a",
    path="data/multi-target/oes10.arff",
    sha256="37f9fa429f6f2ece2cdfd08e84649971e61ee0b4e75d66166c082bacf3d36251",
)
TECATOR = Source(
    repository="cran/caret",
    commit="31a3ab0a746ca84c564f9f5cc0214d52570c5a04",
    path="data/tecator.RData",
    sha256="a79fd7ced373576869709a2c746a414bc729be9a032838e3417a57ddf80c6cf5",
)
WHEAT = Source(
    repository="cran/BGLR",
    commit="0b9951a1560a6055503acf525b9650e89105f3e1",
    path="data/wheat.RData",
    sha256="8710523389007dd8b7c88a5deb74ee16aea0bae158496bc11f0626fb43b5ea21",
)
